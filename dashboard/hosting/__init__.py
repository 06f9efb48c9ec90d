"""What the server needs around its pages: logins, threads and memory."""
