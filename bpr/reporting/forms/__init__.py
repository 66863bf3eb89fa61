"""Tables, figures and documents, in each form that they are written in."""
