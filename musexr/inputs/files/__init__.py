"""Model files as people save them: from bytes to cells of text, and back."""
