"""The equations of the section, in N, mm and MPa."""
