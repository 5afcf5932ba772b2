"""Why a flight does not fit its stated errors."""
