"""The flight software of a guided entry or an aerocapture, and the bench that flies it."""
