mail root
