mcx_sources += files(
)
