"""The one owner of the data folder, below the server and the command line alike."""
