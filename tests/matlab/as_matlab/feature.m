function number = feature(name)
assert(strcmp(name, 'getpid'));
number = getpid();
end
