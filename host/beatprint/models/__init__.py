"""The population model, and making and storing a wearer's model."""
