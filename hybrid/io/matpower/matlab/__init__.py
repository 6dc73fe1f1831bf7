"""The small part of MATLAB that case files are written in, interpreted as data.

It has arithmetic on matrices and nothing else: no loops, no files and no outside functions.
"""
