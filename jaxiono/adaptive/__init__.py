"""The paper's algorithm, integrated by diffrax. Read `equations`, then `plane_wave`.

It shares no step with the fast sweep in `waves`, so each checks the other.
"""
