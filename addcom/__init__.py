from addcom import renamed

renamed.install()
