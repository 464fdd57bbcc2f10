"""Labels for rows: from the model's scores, for new rows, and for many rows at once by brush or screenful."""
