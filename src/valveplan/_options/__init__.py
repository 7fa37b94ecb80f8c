"""Every option, declared once. The command line, `help()`, the recorded settings and the QGIS dialogs read these."""
