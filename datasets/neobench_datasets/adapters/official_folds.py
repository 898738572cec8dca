"""The test infants of the official folds. Changing one makes every score on it incomparable."""

# Grade 4 occurs in five infants, and each fold has one. Grades 1 to 3 are spread evenly.
_CORK = [
    [2, 4, 7, 13, 35, 37, 38, 44, 51, 52, 53],
    [1, 6, 10, 16, 18, 20, 22, 24, 30, 36, 40],
    [5, 8, 21, 26, 27, 29, 31, 32, 41, 48, 50],
    [3, 9, 12, 15, 17, 28, 33, 39, 46, 49],
    [11, 14, 19, 23, 25, 34, 42, 43, 45, 47],
]
# Seizure time, other time and the infants with seizures are each spread evenly.
_HELSINKI = [
    [3, 5, 9, 11, 24, 35, 38, 43, 51, 56, 60, 66, 68, 71, 72, 76],
    [7, 8, 16, 19, 21, 22, 29, 30, 32, 37, 40, 44, 58, 63, 69, 70],
    [17, 26, 28, 31, 33, 41, 45, 46, 47, 49, 52, 55, 59, 64, 74, 79],
    [2, 4, 6, 12, 13, 14, 23, 27, 48, 50, 53, 57, 73, 75, 77, 78],
    [1, 10, 15, 18, 20, 25, 34, 36, 39, 42, 54, 61, 62, 65, 67],
]

CORK_5FOLD = [[f"ID{number:02d}" for number in fold] for fold in _CORK]
HELSINKI_5FOLD = [[f"eeg{number}" for number in fold] for fold in _HELSINKI]
