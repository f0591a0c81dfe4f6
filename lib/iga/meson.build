public_headers += files('../../include/stbddc_iga.h')
