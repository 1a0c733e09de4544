"""What a user may know about a system without knowing its law. Each file is one structure."""
