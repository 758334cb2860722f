import { render } from 'preact';
import { monitorService } from './model/service.js';
import { followTheme } from './model/theme.js';
import { App } from './ui/app.js';
import './styles/theme.css';
import './styles/controls.css';
import './styles/shell.css';
import './styles/page.css';
import './styles/lists.css';
import './styles/stage.css';

followTheme();
void monitorService();
render(<App />, document.getElementById('app') as HTMLElement);
