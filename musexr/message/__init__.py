"""The MESSAGEix linear programme, from its workbook to its results."""
