"""Ray and MLflow, wrapped around the maths from outside."""
