"""What a device is (`drivers.base`), and the supported instruments."""
