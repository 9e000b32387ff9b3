"""Host tools of the sonometer sound level meter."""
