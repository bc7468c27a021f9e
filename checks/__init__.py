"""What notebooks and tests check svmlit against: a QP solver, and an emulator of a GPU. It is not in the wheel."""
