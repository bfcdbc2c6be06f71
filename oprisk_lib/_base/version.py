"""The release's number. The package's metadata reads it from here."""

__version__ = "1.3.0"
STAMP = f"oprisk {__version__}"
