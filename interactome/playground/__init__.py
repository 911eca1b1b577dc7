"""The playground: a local page that draws and fits a spec as it is typed."""
