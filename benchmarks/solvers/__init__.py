"""The GA beside the published GA, HiGHS and CP-SAT: python -m benchmarks.solvers --help"""
