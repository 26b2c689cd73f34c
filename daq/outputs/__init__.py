"""MQTT and InfluxDB, both fed from the recording."""
