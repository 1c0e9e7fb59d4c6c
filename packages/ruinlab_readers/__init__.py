"""Files as people save them. Users import `read_claims` from `ruinlab`."""
