"""`verify`: small problems of each kind, their solutions by enumeration, the search for a fault, and its report."""
