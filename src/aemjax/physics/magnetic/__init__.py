"""Total-field anomalies: of prisms, of mosaics of them, and of polygon bodies and spheres."""
