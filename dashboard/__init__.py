"""The LSPCA dashboard, installed as `lspca_dashboard`. It exports nothing for programs."""
