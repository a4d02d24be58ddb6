function [status, output] = rsbf_run(words)
% Runs the rsbf program with those words as its arguments, and returns what it printed.
% It gets no input, so that it cannot take what is typed at the terminal.
line = [strjoin(cellfun(@quoted, [{executable()}, words], 'UniformOutput', false), ' ') ' 2>&1'];
if ispc()
    line = ['call ' line ' < NUL'];
else
    % MATLAB puts its own libraries on these paths, and they break Python's. The user's must stay.
    for name = {'LD_LIBRARY_PATH', 'DYLD_LIBRARY_PATH', 'DYLD_FRAMEWORK_PATH', 'LD_PRELOAD'}
        if ~isempty(getenv(name{1}))
            line = [name{1} '=' quoted(without_matlab(getenv(name{1}))) ' ' line]; %#ok<AGROW>
        end
    end
    line = ['sh -c ' quoted(line) ' < /dev/null'];
end
[status, output] = system(line);
output = strtrim(output);
end

function list = without_matlab(list)
root = matlabroot();
entries = strsplit(list, ':');
if any(strcmp(root, {'/usr', '/usr/local'}))
    root = fullfile(root, 'lib', 'octave'); % a system's own Octave shares its root with everything else
end
theirs = strcmp(entries, root) | strncmp(entries, [root '/'], numel(root) + 1);
list = strjoin(entries(~theirs), ':');
end

function file = executable()
% RSBF_EXECUTABLE, else the rsbf of the environment that holds this file, else the one on the path.
file = getenv('RSBF_EXECUTABLE');
if ~isempty(file)
    return
end
if ispc()
    script = fullfile('Scripts', 'rsbf.exe');
else
    script = fullfile('bin', 'rsbf');
end
folder = fileparts(mfilename('fullpath'));
for level = 1:7
    folder = fileparts(folder);
    for candidate = {fullfile(folder, script), fullfile(folder, '.venv', script)}
        if exist(candidate{1}, 'file') == 2
            file = candidate{1};
            return
        end
    end
end
file = 'rsbf';
end

function text = quoted(text)
if ~ispc()
    text = ['''' strrep(text, '''', '''\''''') ''''];
elseif any(text == '"' | text == '%')
    error('rsbf:run', 'the path %s holds a " or a %%, which the Windows shell cannot quote', text);
else
    text = ['"' text '"'];
end
end
