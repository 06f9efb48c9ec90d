"""Writers: saved analyses, tables, figures, scripts and reports."""
