test('scripts', find_program('python3'), args: files('test_checks.py'), protocol: 'tap', timeout: 60)
