"""The rules of the road for boats: COLREGs 8 and 13 to 17. `costs/colregs.py` is their term."""
