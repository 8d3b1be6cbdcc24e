"""What users bring: finds the objects in files, text, logs, frames and captures."""
