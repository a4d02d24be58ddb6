function yes = belongs(x, name)
% ISA. Scripts test for CVX's class to tell an expression from numbers.
yes = strcmp(name, 'cvx') || builtin('isa', x, name);
end
