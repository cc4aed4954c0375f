# One run at a time in this process, where print and a debugger work.
kind: serial
