"""What musexr does where MUSE2 would stop: choosing again, the top-up, and the error if nothing helps."""
