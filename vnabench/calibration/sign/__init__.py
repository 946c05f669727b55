"""The sign of S21, where only its square is measured."""
