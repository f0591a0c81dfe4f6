foreach name : ['02_kit', '03_schemes', '04_graded_steps', '05_varying', '06_nonlinear', '07_newton', '08_bracket']
  executable(name, name + '.c', dependencies: [stbddc_dep, libm])
endforeach

subdir('elasticity')
subdir('iga')
