"""Any JSON, with its fields picked by JMESPath."""
