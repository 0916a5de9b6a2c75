"""What a statement asks of an API's table: its columns, its filter and its order."""
