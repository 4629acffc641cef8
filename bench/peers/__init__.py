"""What limitgate is compared with."""
