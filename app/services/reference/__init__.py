"""A session's hidden reference: scoring labels against it, letting it answer, and comparing strategies."""
