"""A client for chat endpoints in OpenAI's form. It knows nothing of sessions, the database or the web."""
