"""A leader and its standbys, which share one journal on NATS JetStream."""
