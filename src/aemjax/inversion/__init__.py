"""The parts of an inverse problem, and how one is solved and appraised. No method is known here."""
