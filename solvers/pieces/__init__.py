"""What is special to partial paths (Jepsen and Petersen): how routes are cut into pieces, and their pricing."""
