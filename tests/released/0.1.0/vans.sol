Route #1: 6 7 3
Route #2: 2
Route #3: 8 5 4
Cost 229
