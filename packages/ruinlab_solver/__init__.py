"""Laws, processes and models, and the engines that solve them. Users import `ruinlab`."""
