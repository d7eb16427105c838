"""Why a stage was operated as it was: what sets each price, what water is worth, and which limits bind or break."""
